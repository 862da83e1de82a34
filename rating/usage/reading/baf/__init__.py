"""AMA records in the Bellcore AMA Format (BAF), which class 5 switches write."""
