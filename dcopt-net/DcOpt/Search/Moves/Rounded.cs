namespace DcOpt;

/// <summary>For discrete entries: the minimum without the gaps between their values, rounded.</summary>
internal sealed class Rounded(LocalSearch search) : Move(search)
{
    public override bool Repeats => false;

    public static Move? For(LocalSearch search) => search.Landscape.Choices.IsEmpty ? null : new Rounded(search);

    public override void Run()
    {
        Choices choices = Search.Landscape.Choices;
        double[] x = Search.Trials.Solve(choices.Relaxed(), [.. Search.X], races: false).X;
        if (!Vec.IsFinite(x))
            return;
        choices.Round(x);
        choices.Guess = [.. x];
        choices.Settle(x);
    }
}
