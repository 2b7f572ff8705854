/** A moment in words: the time of day, and the date unless it is today. It comes from another device, so it may be none. */
export function when(moment: unknown, timeStyle: 'short' | 'medium' = 'short'): string {
  const date = new Date(moment as number)
  if (Number.isNaN(+date)) return ''
  const isToday = date.toDateString() === new Date().toDateString()
  return date.toLocaleString([], { dateStyle: isToday ? undefined : 'medium', timeStyle })
}
