def pytest_make_parametrize_id(val):
    """Packed files hold a time stamp, and parallel workers must agree on every name."""
    return "bytes" if isinstance(val, bytes) else None
