/** A stretch of a title, and where it leads if it is a web address. */
export interface Stretch {
  text: string
  href?: string
}

/** It stops at marks that reorder text, which could make one address read as another, and at CJK and Arabic punctuation. */
const ADDRESS = /(\bhttps?:\/\/[^\s<>"“”«»\p{Cf}\u3000-\u303f\uff01-\uff20،؛؟]{1,2000})/iu
const OPENERS: Record<string, string> = { ')': '(', ']': '[' }

/** An address without the punctuation of the sentence around it. A bracket stays if the address has opened it. */
function trimmed(address: string): string {
  const last = address.at(-1)!
  const isOutside =
    last in OPENERS
      ? address.split(last).length > address.split(OPENERS[last]).length
      : ".,;:!?'’…".includes(last)
  return isOutside ? trimmed(address.slice(0, -1)) : address
}

/** Splits a title at its `http` and `https` addresses. */
export const stretchesOf = (title: string): Stretch[] =>
  title.split(ADDRESS).flatMap((text, index) => {
    const href = index % 2 === 1 ? trimmed(text) : ''
    return href && URL.canParse(href) ? [{ text: href, href }, { text: text.slice(href.length) }] : { text }
  })
