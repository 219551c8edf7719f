namespace DcOpt;

/// <summary>What an <see cref="OrderedSum"/> puts in order.</summary>
internal enum Ordering
{
    Entries,
    Magnitudes,

    /// <summary>Of the symmetric part of a square matrix.</summary>
    Eigenvalues,
    SingularValues,
}

/// <summary>Σ wᵢ·(the i-th largest), for weights that do not increase. It is convex.</summary>
internal sealed class OrderedSum : Term, IMaxOfPieces, IWarmStartedProx, IBlockwise
{
    private Term inner;

    /// <param name="weights">One for each value. For magnitudes and singular values none is negative.</param>
    /// <param name="of">The values.</param>
    public OrderedSum(double[] weights, Ordering of)
    {
        var sum = new SortedSum(weights, ofMagnitudes: of is Ordering.Magnitudes or Ordering.SingularValues);
        inner = of switch
        {
            Ordering.Eigenvalues => new OfEigenvalues(sum),
            Ordering.SingularValues => new OfSingularValues(sum, Math.Max(1, weights.Count(weight => weight > 0))),
            _ => sum,
        };
    }

    bool IMaxOfPieces.SuitsAnyProx => ((IMaxOfPieces)inner).SuitsAnyProx;

    int IBlockwise.BlockSize => (inner as IBlockwise)?.BlockSize ?? 0;

    internal override Traits Traits => inner.Traits;

    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope) =>
        inner.ChoosePiece(x, eta, judge, slope);

    void IBlockwise.Stiffness(int block, ReadOnlySpan<double> v, double step, BlockStiffness stiffness) =>
        ((IBlockwise)inner).Stiffness(block, v, step, stiffness);

    void IWarmStartedProx.ProxAfresh(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
        inner.ProxAfresh(v, step, box, u);

    internal override double Value(ReadOnlySpan<double> x) => inner.Value(x);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient) => inner.Gradient(x, gradient);

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
        inner.Prox(v, step, box, u);

    private protected override void Prepare(Binding binding) => inner = inner.Bind(new(Shape));

    private sealed class OfSingularValues(Term sum, int leading) : SingularValueTerm(sum, leading);
}
