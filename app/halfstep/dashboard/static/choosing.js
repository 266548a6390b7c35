// From the answers of someone who knows their rig, and no optimizer, to a method and the reason for it.

const FIT_SECONDS = 0.25; // between values; when they come any faster, the model would hold the rig up

export function choose({ seconds, together, parameters, mostGuided, track, compare, hasGains }) {
  const steps = (title, why) => ({ method: "spsa1a", title, why });
  if (track && compare) {
    const why = "Following a drift takes a number for each setting. Answer no to one of the two questions.";
    return { ...steps("A study cannot do both", why), impossible: true };
  }
  if (compare) {
    return steps("Chosen: tuning by comparisons", "Each trial is two settings, and you say which was better. The study reports its gain over the start.");
  }
  if (track) {
    return steps("Chosen: tracking", "The study keeps probing close to the best setting and follows it, so the rig can stay in use. It never settles.");
  }
  const small = "Chosen: small steps (spsa1a)";
  if (hasGains) return steps(small, "You gave gains under Advanced, and this method takes them.");
  if (parameters > mostGuided) {
    return steps(small, `A model takes at most ${mostGuided} parameters. This method moves any number of them at once.`);
  }
  if (seconds / together < FIT_SECONDS) {
    return steps(small, "Your values come in faster than a model could learn from them. This method takes almost no computing, and uses many quick readings.");
  }
  const why = "Your measurements take longer than the computing does. This method fits a model to them and picks the most useful setting next, so it needs few.";
  return { method: "guided", title: "Chosen: guided by a model", why };
}
