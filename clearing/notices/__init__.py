"""Drafts an event file from an exchange's notice or a custodian's message, and checks an event against one.

`prose/` reads notices and `messages/` reads messages. Each collects *statements* (a value with the words that state
it), and resolves the statements about one key into a *finding*. A finding is *open* if its statements are garbled or
disagree. Text that no rule explains is *unread*. `draft.py` writes all of this into an event file for a person to
confirm.
"""
