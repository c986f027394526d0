"""A plain title bar for docks, in the theme's colours."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QDockWidget, QHBoxLayout, QLabel, QToolButton, QWidget

from macom.gui.actions import make_action


def give_title(dock: QDockWidget) -> None:
    """The dock's name and a button that closes it. It is dragged by this, as by any title bar."""
    bar, label, button = QWidget(), QLabel(dock.windowTitle()), QToolButton(autoRaise=True)
    font = label.font()
    font.setBold(True)
    label.setFont(font)
    button.setDefaultAction(make_action(bar, "Close", dock.close, icon="close"))
    button.setIconSize(QSize(14, 14))
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    row = QHBoxLayout(bar)
    row.setContentsMargins(8, 0, 4, 0)
    row.addWidget(label, 1)
    row.addWidget(button)
    dock.setTitleBarWidget(bar)


def give_grip(dock: QDockWidget) -> None:
    """A narrow strip at the side, for a dock whose tabs say what it holds."""
    grip = QWidget()
    QHBoxLayout(grip).setContentsMargins(3, 3, 3, 3)
    grip.setCursor(Qt.CursorShape.OpenHandCursor)
    dock.setFeatures(dock.features() | QDockWidget.DockWidgetFeature.DockWidgetVerticalTitleBar)
    dock.setTitleBarWidget(grip)
