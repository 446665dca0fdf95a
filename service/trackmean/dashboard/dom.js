// Filling the page. Whatever comes from a node is set as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, children = [], properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves equal text alone, so that the user can select and copy it. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** One child per item. Children are kept by `keyOf` and only refilled, so that a tap is never lost. */
export function showEach(parent, items, keyOf, make, fill) {
  const old = new Map(Array.from(parent.children, (child) => [child.key, child]));
  const wanted = items.map((item, index) => {
    const key = keyOf(item, index);
    const child = old.get(key) ?? Object.assign(make(item), { key });
    old.delete(key);
    fill(child, item);
    return child;
  });
  for (const child of old.values()) child.remove();
  wanted.forEach((child, index) => parent.children[index] === child || parent.insertBefore(child, parent.children[index] ?? null));
}

/** Fills a <dl> with [name, text] pairs. Those without a text are left out. */
export function showFacts(list, facts) {
  showEach(
    list,
    facts.filter(([, text]) => text),
    (_, index) => index,
    () => element("div", [element("dt"), element("dd")]),
    (row, fact) => fact.forEach((text, column) => setText(row.children[column], text)),
  );
}
