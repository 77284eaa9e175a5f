"""`cgc-studio [MODEL]`, and `python -m cgc_studio [MODEL]`."""

import argparse
import gc
import signal
import sys
from collections.abc import Sequence

from cgc_studio._shell.system_libraries import obstacle


def main(arguments: Sequence[str] | None = None) -> int:
    """Open the window, and run until the last one is closed."""
    parser = argparse.ArgumentParser(
        prog="cgc-studio", description="Draw a model, attach data, and recover what is unknown."
    )
    parser.add_argument(
        "model", nargs="?", metavar="MODEL", help="a .cgc or .eq file, or the name of a sample"
    )
    model = parser.parse_args(arguments).model
    if reason := obstacle():
        print(f"cgc-studio: {reason}", file=sys.stderr)
        return 2

    # Imports make no garbage, and looking for it would slow the launch.
    gc.disable()
    # Qt is imported only now that its libraries are known to be there.
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from cgc_studio._shell.window import Window

    application = QApplication(["cgc-studio"])
    application.setDesktopFileName("cgc-studio")
    # Ctrl+C in the terminal ends the process as any kill would; unsaved work can be recovered.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    window = Window()
    if model:
        window.documents.open(model)
    window.show()
    gc.enable()
    window.warm_up()
    QTimer.singleShot(0, window, window.documents.offer_recovery)
    return application.exec()


if __name__ == "__main__":
    sys.exit(main())
