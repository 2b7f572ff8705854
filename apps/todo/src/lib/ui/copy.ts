/** Copies a field's text, and says whether that worked. If not, the text is left selected. */
export async function copyFrom(field: HTMLInputElement | HTMLTextAreaElement): Promise<boolean> {
  field.select()
  try {
    await navigator.clipboard.writeText(field.value)
    return true
  } catch {
    // A page on plain http:// has no clipboard API.
    return document.execCommand('copy')
  }
}
