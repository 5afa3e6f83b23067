"""Where frames go: video files, pipes, the network, statistics and the report. Private."""
