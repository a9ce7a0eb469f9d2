// The operator's token and name. They stay in this browser until the operator signs out.

export const token = () => localStorage.getItem("token");
export const keepToken = (value) => localStorage.setItem("token", value.trim());
export const forgetToken = () => localStorage.removeItem("token");
export const operatorName = () => localStorage.getItem("operator") ?? "";
export const keepName = (value) => localStorage.setItem("operator", value.trim());

// The token of a sign-in link, which is then taken out of the address and the history.
export function linkedToken() {
  if (!location.hash.startsWith("#token=")) return null;
  const value = new URLSearchParams(location.hash.slice(1)).get("token");
  history.replaceState(null, "", location.pathname);
  return value;
}
