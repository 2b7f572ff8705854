import { goto } from '$app/navigation'
import { resolve } from '$app/paths'

/** Opens a list's page. */
export const showList = (url: string, options?: { replaceState: boolean }): Promise<void> =>
  goto(resolve('/doc/[url]', { url }), options)

/** Opens the list that everyone starts with. */
export const showFirstList = (): Promise<void> => goto(resolve('/'))
