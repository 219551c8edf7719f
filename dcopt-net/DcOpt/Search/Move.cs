namespace DcOpt;

/// <summary>
/// One way to get from a minimum to a better one. Each has a static <c>For</c>, which reads the structure of the
/// problem and returns null where the move does not apply. That must cost next to nothing.
/// </summary>
internal abstract class Move(LocalSearch search)
{
    /// <summary>Whether it is worth running again after another move has changed the point.</summary>
    public virtual bool Repeats => true;

    protected LocalSearch Search { get; } = search;

    protected Problem Problem => Search.Problem;

    protected SearchBudget Budget => Search.Budget;

    /// <summary>Offers points to the search, until it has no more to try or the budget is spent.</summary>
    public abstract void Run();
}

/// <summary>A move that also knows how to make a further start.</summary>
internal interface IDrawsStarts
{
    /// <summary>Whether its draws are better than fresh ones even where they change everything.</summary>
    bool ReplacesFreshStarts => true;

    /// <summary>Changes about this share of a minimum; at 1, all of it.</summary>
    void Perturb(Span<double> x, double share, ref SplitMix random);
}

/// <summary>A move of one kind on each of several parts of x.</summary>
internal sealed class MoveOnParts<T>(LocalSearch search, T[] moves) : Move(search), IDrawsStarts
    where T : Move, IDrawsStarts
{
    public override void Run() => Array.ForEach(moves, move => move.Run());

    public void Perturb(Span<double> x, double share, ref SplitMix random)
    {
        foreach (T move in moves)
            move.Perturb(x, share, ref random);
    }
}
