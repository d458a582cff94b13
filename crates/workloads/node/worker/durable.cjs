// Mends what the Durable Functions SDK says about an orchestrator, where only the worker can still tell.
'use strict';

const STATE_MARK = '\n\n$OutOfProcData$:';

/**
 * The SDK lists a task again each time that it joins a `Task.any` or `Task.all`, though it runs once. In JSON such a
 * repeat looks like a new call, so it is dropped here, by identity.
 * @param {{context: any, result: any, error: any}} ended
 */
function dropRepeatedActions({ context, result, error }) {
    if (Array.isArray(result?.actions)) {
        const seen = new Set();
        result.actions = result.actions.map((/** @type {any[]} */ actions) => withoutRepeats(actions, seen));
    }
    // On a failure the SDK has already written its state into the message.
    const actions = context?.df?.taskOrchestratorExecutor?.actions;
    const state = stateIn(error);
    if (state && Array.isArray(actions)) {
        error.message = state.error + STATE_MARK + JSON.stringify({ ...state, actions: [withoutRepeats(actions, new Set())] });
    }
}

/**
 * @param {any[]} actions
 * @param {Set<unknown>} seen
 * @returns {any[]}
 */
function withoutRepeats(actions, seen) {
    const fresh = actions.filter((action) => !seen.has(action) && seen.add(action));
    return fresh.map((action) => (action?.compoundActions ? { ...action, compoundActions: withoutRepeats(action.compoundActions, seen) } : action));
}

/**
 * The state that a failed orchestrator sends, with its own error in `error`.
 * @param {any} error
 */
function stateIn(error) {
    const position = typeof error?.message === 'string' ? error.message.lastIndexOf(STATE_MARK) : -1;
    try {
        return position < 0 ? undefined : JSON.parse(error.message.slice(position + STATE_MARK.length));
    } catch {
        return undefined;
    }
}

module.exports = { dropRepeatedActions, stateIn };
