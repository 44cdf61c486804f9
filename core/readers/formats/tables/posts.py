"""Records of services that keep the whole text in no one field."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from sketchlda.readers.formats.tables.fields import all_are, at_path, objects_at

_Post = dict[str, Any]
_SPAN = re.compile(r"</?span\b[^<>]*>")
_TWEET = "extended_tweet.full_text", "note_tweet.text", "full_text", "text"
_BLUESKY = "post.record.text", "record.text", "commit.record.text"
_YOUTUBE = tuple(
    f"{thread}snippet.{field}"
    for thread in ("snippet.topLevelComment.", "")
    for field in ("textOriginal", "textDisplay")
)


class Service(NamedTuple):
    note: str
    recognises: Callable[[_Post], Any]
    #: Gives the whole text, or None for a record that has none.
    text: Callable[[_Post], str | None]
    #: The field in which the text is put.
    field: str = "text"


def _first(post: Any, paths: tuple[str, ...]) -> str | None:
    return next((text for path in paths if isinstance(text := at_path(post, path), str)), None)


def _is_tweet(post: _Post) -> bool:
    marks = "id_str", "retweeted_status", "extended_tweet", "referenced_tweets", "note_tweet"
    is_marked = "edit_history_tweet_ids" in post or any(mark in post for mark in marks)
    return is_marked and ("text" in post or "full_text" in post)


def _tweet(post: _Post) -> str | None:
    """A retweet is cut short, so its text is the original's."""
    retweeted = [t for t in objects_at(post, "referenced_tweets") if t.get("type") == "retweeted"]
    original = retweeted[0] if retweeted else post.get("retweeted_status")
    return (_first(original, _TWEET) if original else None) or _first(post, _TWEET)


def _toot(post: _Post) -> str | None:
    """Mastodon cuts links and hashtags into spans, which are joined again here."""
    text = _first(post, ("reblog.content", "content"))
    return text and _SPAN.sub("", text)


def _telegram(post: _Post) -> str:
    return "".join(str(part.get("text", "")) for part in objects_at(post, "text_entities"))


def _abstract(work: _Post) -> str | None:
    """OpenAlex gives the positions of each word of an abstract."""
    if not isinstance(index := work.pop("abstract_inverted_index", None), dict):
        return _first(work, ("abstract",)) or ""
    places = ((n, word) for word, found in index.items() if all_are(found, int) for n in found)
    return " ".join(word for _, word in sorted(places))


_SERVICES = (
    Service("tweets in full", _is_tweet, _tweet),
    Service("Mastodon posts", lambda post: {"content", "account", "reblog"} <= set(post), _toot),
    Service(
        "Bluesky posts",
        lambda post: "text" not in post and _first(post, _BLUESKY),
        lambda post: _first(post, _BLUESKY),
    ),
    Service(
        "YouTube comments", lambda post: _first(post, _YOUTUBE), lambda post: _first(post, _YOUTUBE)
    ),
    Service("Telegram messages", lambda post: "text_entities" in post, _telegram),
    Service(
        "abstracts from their index",
        lambda work: "abstract_inverted_index" in work,
        _abstract,
        "abstract",
    ),
)


def find_service(sample: list[_Post]) -> Service | None:
    return next((service for service in _SERVICES if any(map(service.recognises, sample))), None)
