import { keepToken, linkedToken } from "./token.js";

const form = document.querySelector("form");
const linked = linkedToken();
// The link to a ship is in the URL's fragment, which the redirect after signing in inherits.
form.action += location.hash;
// The page forgets it again, unless it is the operator's.
form.onsubmit = () => keepToken(form.token.value);
if (linked) {
  form.token.value = linked;
  form.requestSubmit();
}
