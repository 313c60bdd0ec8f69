// A living process writes its page several times a minute, also while it waits.
const written = document.querySelector("header time"), SILENT_AFTER_MS = 120_000;
function watch() {
  const silent = Date.now() - Date.parse(written.dateTime) > SILENT_AFTER_MS;
  document.getElementById("going").hidden = silent;
  document.getElementById("silent").hidden = !silent;
}
watch();
// It reloads, but not under the hands of someone who is looking at a part.
setInterval(() => (document.querySelector("#place:not([hidden])") ? watch() : location.reload()), 5000);
