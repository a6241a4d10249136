"use strict";

// The command that reproduces a scene: commandFor(rerun, network, scene) gives {text, note}.
// `text` is empty if there is none, and `note` then says why. `rerun` comes from rerun.py.
function commandFor(rerun, network, scene) {
  if (!scene.replicas.length) return { text: "", note: "No command gives this, for a run needs a replica. Restore one." };
  const { topology, note } = topologyKey(rerun);
  try {
    const name = (node) => listItem(network.storedNames?.[node] ?? network.names[node], rerun.shell);
    const list = (numbers, item) => `[${[...new Set(numbers)].sort((a, b) => a - b).map(item)}]`;
    const link = (at) => {
      const [u, v] = network.links[at];
      return `[${name(u)},${name(v)}${rerun.places[at] ? `,${rerun.places[at]}` : ""}]`;
    };
    const words = [
      `topology=${topology}`,
      "placement=fixed",
      `placement.nodes=${list(scene.replicas, name)}`,
      "attack=fixed",
      `attack.links=${list(scene.cut ?? [], link)}`,
      `attack.nodes=${list(scene.removed ?? [], name)}`,
      "metrics=[aca,distance_after_attack]",
    ];
    const quoted = words.filter((word) => word !== "attack.nodes=[]").map((word) => shellWord(word, rerun.shell));
    return { text: `fibercut run ${quoted.join(" ")}`, note };
  } catch (error) {
    if (!(error instanceof Unquotable)) throw error;
    return { text: "", note: `No command can hold ${error.message} as it is. Give these failures to core.run in Python.` };
  }
}

class Unquotable extends Error {}

// The page holds no path, so that its folder can be moved or shared. It is where the browser found it.
function topologyKey({ builtIn, fingerprint }) {
  if (builtIn) return { topology: builtIn, note: "" };
  const folder = folderOfPage();
  const where = folder ? "this page's folder" : "the result's folder, so run it there";
  return { topology: `${folder || "."}@${fingerprint}`, note: `It takes the network as stored in ${where}.` };
}

function folderOfPage() {
  if (location.protocol !== "file:" || !location.pathname.endsWith("/report.html")) return "";
  try {
    const path = decodeURIComponent(location.pathname.slice(0, -"/report.html".length));
    const folder = location.host ? `//${location.host}${path}` : path.replace(/^\/(?=[A-Za-z]:)/, "");
    return /\$\{|%.*%|\p{Cc}/u.test(folder) ? "" : folder; // Hydra or a shell would change these.
  } catch {
    return ""; // The path is not UTF-8.
  }
}

// A name in a list, as core/cli/overrides.py reads it. The quote that the shell leaves alone is tried first.
function listItem(name, shell) {
  if (/^\p{L}[\p{L}\p{N}_. -]*$/u.test(name)) return name;
  const quotes = shell === "posix" ? ['"', "'"] : ["'", '"'];
  // A backslash has no escape of its own, so after one, a quote before a comma or ] would end the name.
  const fits = (quote) => !new RegExp(`\\\\${quote}\\s*[,\\]]`).test(name);
  const quote = quotes.find((one) => !name.includes(one)) ?? quotes.find(fits);
  if (!quote) throw new Unquotable(`the name ${name}`);
  // A space parts a last backslash from the quote, and is no part of a name.
  return quote + name.replaceAll(quote, `\\${quote}`).replace(/\\$/, "\\ ") + quote;
}

// As core/support/shell.py quotes.
function shellWord(word, shell) {
  if (shell === "posix") return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'"'"'`)}'`;
  if (/^[\w./:=+-]+$/.test(word)) return word;
  if (shell === "powershell" && /[$`\u201c-\u201e]/.test(word)) return `'${word.replace(/['\u2018-\u201b]/g, "$&$&")}'`;
  if (shell === "cmd" && /%[^%]+%/.test(word)) throw new Unquotable("text between two % signs, in cmd.exe,");
  return `"${word.replace(/(\\*)("|$)/g, "$1$1$2$2")}"`;
}
