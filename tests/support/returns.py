"""Mail as servers return it."""

NO_USER = "550 5.1.1 <ana@example.org>: Recipient address rejected: User unknown in virtual mailbox table"
HEAD = "Return-Path: <>\nFrom: Mail Delivery System <MAILER-DAEMON@mx.example.org>\nTo: boletim@example.org\n"


def report(original, address, action="failed", status="5.1.1", words=NO_USER, quoted_as="message/rfc822"):
    """RFC 3464."""
    text = f"""{HEAD}Subject: Undelivered Mail Returned to Sender
Auto-Submitted: auto-replied
MIME-Version: 1.0
Content-Type: multipart/report; report-type=delivery-status; boundary="B"

--B
Content-Type: text/plain

A report on your message follows.

--B
Content-Type: message/delivery-status

Reporting-MTA: dns; mx.example.org

Final-Recipient: rfc822; {address}
Action: {action}
Status: {status}
Diagnostic-Code: smtp; {words}

--B
Content-Type: {quoted_as}

"""
    return text.encode() + original + b"\n--B--\n"


def notice(server, original, address, words):
    """Plain text, from servers that write no such report."""
    text = {
        "qmail": f"""Subject: failure notice

Hi. This is the qmail-send program at mx.example.org.
I'm afraid I wasn't able to deliver your message to the following addresses.
This is a permanent error; I've given up. Sorry it didn't work out.

<{address}>:
Remote host said: {words}

--- Below this line is a copy of the message.

""",
        "exim": f"""X-Failed-Recipients: {address}
Subject: Mail delivery failed: returning message to sender

A message that you sent could not be delivered to one or more of its
recipients. This is a permanent error. The following address(es) failed:

  {address}
    SMTP error from remote mail server after RCPT TO:<{address}>:
    {words}

------ This is a copy of the message, including all the headers. ------

""",
    }[server]
    return (HEAD + text).encode() + original
