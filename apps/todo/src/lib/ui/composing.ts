/** Whether a key belongs to an input method. Safari marks the Enter that ends a composition only by its key code. */
export const isComposing = (event: KeyboardEvent): boolean => event.isComposing || event.keyCode === 229
