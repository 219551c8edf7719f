using System.Runtime.ExceptionServices;

namespace DcOpt;

/// <summary>Runs whole solves side by side, each on one thread. The calling thread takes part, and goes on polling its host.</summary>
internal static class ParallelRuns
{
    public static void For(int count, int threads, Action<int> run, CancellationToken cancellation)
    {
        int next = -1, helperCount = Math.Min(Math.Min(threads, Environment.ProcessorCount), count) - 1;
        using var failed = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        ExceptionDispatchInfo? failure = null;
        double secondsLeft = SolveScope.SecondsLeft;

        void Work(Action? poll)
        {
            try
            {
                using var scope = new SolveScope(helperCount == 0 ? threads : 1, secondsLeft, poll, failed.Token);
                for (int i; (i = Interlocked.Increment(ref next)) < count;)
                    run(i);
            }
            catch (Exception error)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(error), null);
                failed.Cancel();
            }
        }

        Task[] helpers = [.. Enumerable.Range(0, helperCount).Select(_ => Task.Run(() => Work(null), CancellationToken.None))];
        Work(SolveScope.Poll);
        try
        {
            while (!Task.WaitAll(helpers, 20, CancellationToken.None))
                SolveScope.ThrowIfCancelled();
        }
        finally
        {
            failed.Cancel();
            Task.WaitAll(helpers, CancellationToken.None);
        }

        failure?.Throw();
    }
}
