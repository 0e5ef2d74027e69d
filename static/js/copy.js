const field = document.getElementById("secret");
const button = document.getElementById("copy");

field.addEventListener("focus", () => field.select());
// Browsers offer the clipboard only on a secure page.
button.hidden = !navigator.clipboard;
button.addEventListener("click", async () => {
  await navigator.clipboard.writeText(field.value);
  button.textContent = "Copied";
});
