// The theme takes every file input for its own widget, and writes the file's name into the nearest text box.
document.querySelectorAll(".mp-page input[type=file]").forEach(input => input.hasChangeListener = true);
