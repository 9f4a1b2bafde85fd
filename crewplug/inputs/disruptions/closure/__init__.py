"""Closures, such as "no trains between A and B from 10:00 to 16:00".

`words` parses the sentence, and `stretch` works out which places lie between the two. `passing` finds the
trains that run through without calling, and `changes` cancels the tasks.
"""
