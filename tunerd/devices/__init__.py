"""The microphone, the serial link and the wire protocol."""
