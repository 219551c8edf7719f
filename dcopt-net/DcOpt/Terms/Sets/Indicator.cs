namespace DcOpt;

/// <summary>A set, as the function that is 0 inside it and infinite outside. Its prox is the projection.</summary>
public abstract class Indicator : Term
{
    // A projection is exact to rounding only, so membership allows this much, relative to the largest entry.
    private const double Slack = 1e-9;

    private double[] nearest = [], trial = [];

    private protected Indicator()
    {
    }

    /// <summary>Whether <see cref="Maximise"/> may be used.</summary>
    internal virtual bool IsBoundedConvex => false;

    /// <summary>Whether the projection only keeps or replaces entries, so that each is judged on its own scale.</summary>
    private protected virtual bool IsEntrywise => false;

    /// <summary>The size of the set's own data, whose rounding reaches a projection however small that is.</summary>
    private protected virtual double DataSize => 0;

    internal override double Value(ReadOnlySpan<double> x)
    {
        Vec.Grow(ref nearest, Size);
        Project(x, null, nearest);
        double largest = Math.Max(Vec.MaxAbs(x), Vec.MaxAbs(nearest)), rounding = 64 * Vec.Epsilon * Math.Max(largest, DataSize);
        for (int j = 0; j < x.Length; j++)
        {
            if (!(Math.Abs(x[j] - nearest[j]) - rounding <= Slack * (IsEntrywise ? Math.Abs(nearest[j]) : Math.Max(largest, 1e-3 * DataSize))))
                return double.PositiveInfinity;
        }

        return double.IsFinite(largest) ? 0 : double.PositiveInfinity;
    }

    internal sealed override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) => Project(v, box, u);

    internal abstract void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u);

    /// <summary>Writes a point y of the set with the largest cᵀy.</summary>
    internal virtual void Maximise(ReadOnlySpan<double> c, Span<double> y) => throw new NotSupportedException();

    /// <summary>
    /// <see cref="IMaxOfPieces.ChoosePiece"/> for the support function, given a maximiser y. The cost is concave in y, so
    /// maximising its linearisation never makes it worse; but that may stop short of the best piece.
    /// </summary>
    internal virtual bool ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, bool mixtures, Span<double> y)
    {
        Vec.Grow(ref nearest, Size);
        Vec.Grow(ref trial, Size);
        double top = Vec.Dot(x, y), best = judge.Cost(y, 0);
        for (int step = 0; step < 20; step++)
        {
            judge.Move(y, nearest);
            Vec.AddScaled(1, x, nearest);
            Maximise(nearest, trial);
            double gap = top - Vec.Dot(x, trial), cost = gap <= eta ? judge.Cost(trial, gap) : best;
            if (!(cost < best))
                break;
            best = cost;
            trial.CopyTo(y);
        }

        return false;
    }
}
