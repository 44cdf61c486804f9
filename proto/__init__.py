"""The gRPC contract: the .proto files, and the stubs that are generated from them."""
