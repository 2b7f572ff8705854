declare global {
  namespace App {
    interface PageState {
      /** How many dialogs are open at this entry of the history. */
      dialogs?: number
    }
  }
}

export {}
