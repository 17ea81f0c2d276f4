"""What went wrong with an S3 request, in one line. The service's own words are left out: they can quote keys."""

import re

_PASSING = {"408", "409", "429"}
_CAUSES = {
    "NoSuchBucket": "the bucket does not exist; create it first",
    "InvalidAccessKeyId": "the service does not know the credentials; check AWS_ACCESS_KEY_ID",
    "SignatureDoesNotMatch": "the service refuses the credentials; check AWS_SECRET_ACCESS_KEY",
    "ExpiredToken": "the credentials have expired; renew them",
    "InvalidToken": "the service refuses the credentials; check AWS_SESSION_TOKEN",
    "RequestTimeTooSkewed": "this machine's clock is too far from the service's; set it",
    "PermanentRedirect": "the bucket is in another region; set AWS_REGION",
    "AuthorizationHeaderMalformed": "the bucket is in another region; set AWS_REGION",
    "NotImplemented": "the service lacks conditional writes (If-None-Match) or another part of S3 that a store needs",
}


def code_of(error: BaseException) -> str:
    found = re.search(r"<Code>(\w{1,60})</Code>", str(error))
    return found[1] if found else ""


def explain(error: BaseException, service: str) -> tuple[str, bool]:
    """The cause, and whether it may pass by itself."""
    text, code = str(error), code_of(error)
    found = re.search(r"status code: (\d{3})", text)
    status = found[1] if found else ""
    answer = f"{status} {code}".strip()
    if code in _CAUSES:
        return _CAUSES[code], False
    if status in ("401", "403"):
        return f"access is denied ({answer}); check the credentials and what they may do", False
    if status == "507" or re.search("Quota|StorageFull", code):
        return f"the service has no space left ({answer})", True
    if status.startswith("5") or status in _PASSING or code == "RequestTimeout":
        return f"{service} keeps failing ({answer}); it may be overloaded or out of space", True
    if status:
        return f"{service} answered {answer}; is it an S3 service?", False
    if "redirect" in text.lower():
        return _CAUSES["PermanentRedirect"], False
    if re.search(r"/latest/(api/token|meta-data)", text):
        return "there are no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", False
    if "certificate" in text.lower():
        return f"the certificate of {service} is not trusted", False
    if "invalid" in text.lower() and "response" in text.lower() and "HTTP error" not in text:
        return f"{service} gave an answer that cannot be read; is it an S3 service?", False
    return f"{service} is unreachable", True
