from tests.servers import moto_bucket, moto_port  # noqa: F401 (fixtures)
