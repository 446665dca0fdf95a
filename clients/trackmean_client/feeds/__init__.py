"""The field's formats: bytes in and events out, or objects in and bytes out. No I/O."""
