import hashlib
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from livedec.sources.rtsp import auth


@pytest.mark.parametrize(
    ("algorithm", "response"),
    [
        ("MD5", "8ca523f5e9506fed4657c9700eebdbec"),
        ("SHA-256", "753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"),
    ],
)
def test_the_digest_examples_of_rfc_7616(monkeypatch, algorithm, response):
    own_nonce = "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ"
    monkeypatch.setattr(auth.secrets, "token_hex", lambda _: own_nonce)
    authenticator = auth.Authenticator("Mufasa", "Circle of Life")
    challenge = (
        f'Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm={algorithm},'
        ' nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"'
    )
    assert authenticator.accept(['Basic realm="x"', challenge])
    assert f'response="{response}"' in authenticator.authorization("GET", "/dir/index.html")


def test_the_password_is_not_sent_unasked_or_in_the_clear_after_digest():
    authenticator = auth.Authenticator("admin", "secret")
    assert authenticator.authorization("PLAY", "/") is None
    authenticator.accept(['Digest realm="r", nonce="n"'])
    assert not authenticator.accept(['Basic realm="r"'])
    assert authenticator.authorization("PLAY", "/").startswith("Digest ")


@given(
    st.lists(st.sampled_from(['"', "=", ",", " ", "algorithm=", "MD5", "-sess", "qop=", "auth"]))
)
def test_any_challenge_is_answered_or_declined(words):
    authenticator = auth.Authenticator("admin", "secret")
    accepted = authenticator.accept(["Digest " + "".join(words)])
    assert accepted == (authenticator.authorization("PLAY", "/") is not None)


def md5(*parts):
    return hashlib.md5(":".join(parts).encode(errors="surrogateescape")).hexdigest()


def answered(challenge, user="admin"):
    authenticator = auth.Authenticator(user, "secret")
    assert authenticator.accept([challenge])
    return authenticator


def fields(authenticator):
    pairs = re.findall(
        r'([\w*]+)=(?:"((?:[^"\\]|\\.)*)"|([^,]*))', authenticator.authorization("PLAY", "/")
    )
    return {name: quoted or bare for name, quoted, bare in pairs}


@pytest.mark.parametrize(
    ("challenge", "realm"),
    [
        (r'Digest realm="a \"b\", c\\", nonce="n"', 'a "b", c\\'),
        ('Basic realm="x, Digest nonce=bad", DIGEST Nonce = n , REALM=r', "r"),
        ('Digest algorithm=SHA-3, realm="x", nonce="x", Digest realm="r", nonce="n"', "r"),
        ('Negotiate abc==, Digest realm="r",, nonce="n", Basic realm="x"', "r"),
        ('Digest realm="cam\udce9ra", nonce="n"', "cam\udce9ra"),
    ],
    ids=["quoted pairs", "after basic", "after an unknown hash", "between others", "latin-1"],
)
def test_challenges_in_every_form(challenge, realm):
    expected = md5(md5("admin", realm, "secret"), "n", md5("PLAY", "/"))
    assert fields(answered(challenge))["response"] == expected


def test_auth_int_with_a_session_key_and_a_hashed_name():
    got = fields(
        answered('Digest realm=r, nonce=n, qop="x,auth-int", algorithm=md5-sess, userhash=true')
    )
    key = md5(md5("admin", "r", "secret"), "n", got["cnonce"])
    request = md5("PLAY", "/", md5(""))
    assert got["response"] == md5(key, "n", "00000001", got["cnonce"], "auth-int", request)
    assert (got["username"], got["userhash"]) == (md5("admin", "r"), "true")


def test_a_name_that_is_not_ascii_is_tried_in_both_forms():
    challenge = "Digest realm=r, nonce=n, charset=UTF-8"
    authenticator = answered(challenge, "Ja\u0308son")
    assert fields(authenticator)["username*"] == "UTF-8''J%C3%A4son"
    assert authenticator.accept([challenge])
    assert fields(authenticator)["username"] == "J\xe4son"
    assert not authenticator.accept([challenge])


def test_a_stale_nonce_is_replaced_and_a_wrong_password_is_not_sent_again():
    authenticator = answered("Digest realm=r, nonce=one, qop=auth")
    assert authenticator.accept(["Digest realm=r, nonce=two, qop=auth, stale=TRUE"])
    assert [fields(authenticator)["nc"] for _ in range(2)] == ["00000001", "00000002"]
    assert not authenticator.accept(["Digest realm=r, nonce=three, qop=auth"])
    authenticator.note_success('qop=auth, nextnonce="four"')
    assert {"nonce": "four", "nc": "00000001"}.items() <= fields(authenticator).items()
