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
