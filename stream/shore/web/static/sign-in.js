// The link to a ship is in the URL's fragment, which the redirect after signing in inherits.
document.querySelector("form").action += location.hash;
