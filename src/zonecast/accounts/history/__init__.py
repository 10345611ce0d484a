"""The counts as one comparable series: rebased at breaks, restated at jumps, and with shock years set aside."""
