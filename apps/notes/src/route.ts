import { createSignal } from 'solid-js'

const read = (): URL => new URL(location.href)
const [address, setAddress] = createSignal(read())
addEventListener('popstate', () => setAddress(read()))

/** The URL of the note that the address names, if it names one. */
export const noteUrl = (): string | undefined => address().pathname.split('/doc/')[1]

/** The address, if it is an invite link. */
export const inviteInAddress = (): string | undefined =>
  address().hash.includes('access=') ? address().href : undefined

/** Shows another page. With `replace`, the present address leaves the browser's history. */
export function go(path: string, replace = false): void {
  history[replace ? 'replaceState' : 'pushState'](null, '', path)
  setAddress(read())
}

/** A click handler for links within the app. */
export function follow(event: MouseEvent & { currentTarget: HTMLAnchorElement }): void {
  if (event.metaKey || event.ctrlKey || event.shiftKey) return
  event.preventDefault()
  go(event.currentTarget.pathname)
}
