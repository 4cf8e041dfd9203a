// Node's side of the protocol in run.py.
const unhex = (hex) => Buffer.from(hex, "hex").toString();

function answer(pattern, subject) {
  // Half a code point for a place inside a surrogate pair, so that it equals no right answer.
  const place = (n) => [...subject.slice(0, n)].length - (subject.codePointAt(n - 1) > 0xffff ? 0.5 : 0);
  const span = (found) => (found ? found.map(place) : null);
  try {
    return JSON.stringify([...subject.matchAll(new RegExp(pattern, "dgu"))].map((match) => match.indices.map(span)));
  } catch (error) {
    return JSON.stringify(error.message.slice(-60));
  }
}

for (const line of require("fs").readFileSync(0, "utf8").split("\n").slice(0, -1)) {
  const [pattern, ...subjects] = line.split("\t").map(unhex);
  for (const subject of subjects) console.log(answer(pattern, subject));
}
