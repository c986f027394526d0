"""The pop-up dialogs, and the fields that they share with the panels."""
