<script lang="ts">
  import { getMe } from '../me.js'
  import { showFirstList } from '../navigation.js'
  import Problem from '../ui/Problem.svelte'
  import { Task } from '../ui/task.svelte.js'

  const me = getMe()
  const id = $props.id()
  const task = new Task()
  let phrase = $state('')

  function restore(event: SubmitEvent) {
    event.preventDefault()
    task.run(async () => {
      await me.identity.restore(phrase)
      await showFirstList()
    })
  }
</script>

<form class="card stack" onsubmit={restore}>
  <h2>Use on another device</h2>
  <p class="muted">
    On the other device, open <strong>{location.host}</strong>, go to Settings and enter your recovery phrase
    here. Your lists follow, and stay in step.
  </p>
  <div class="field">
    <label for={id}>Phrase from your other device</label>
    <textarea
      {id}
      bind:value={phrase}
      rows="3"
      required
      autocomplete="off"
      autocapitalize="none"
      spellcheck="false"
    ></textarea>
    <small>
      The lists on this device now are put away, not deleted. Only this device’s present phrase brings them
      back, so note it first if you need them.
    </small>
  </div>
  <Problem text={task.error} />
  <div><button class="button" disabled={task.busy}>Use this phrase</button></div>
</form>
