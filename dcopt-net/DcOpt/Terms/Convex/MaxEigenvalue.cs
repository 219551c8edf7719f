namespace DcOpt;

/// <summary>The largest eigenvalue of the symmetric part of a square matrix.</summary>
public sealed class MaxEigenvalue : Term, IMaxOfPieces, IComplexForm
{
    private SymmetricSpectrum spectrum = null!;
    private Term largest = null!;
    private double[] changed = [];

    internal override Traits Traits => Traits.ConvexFunction | Traits.Prox | Traits.MaxOfAffine;

    Term IComplexForm.OnPairs() => new RealEmbedding(this, 1);

    internal override double Value(ReadOnlySpan<double> x)
    {
        spectrum.Decompose(x);
        return spectrum.Values[^1];
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double value = Value(x);
        changed.AsSpan().Clear();
        changed[^1] = 1;
        spectrum.Compose(changed, gradient);
        return value;
    }

    // Only the top eigenvalues are lowered; the skew part of v is left as it is.
    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        spectrum.Decompose(v);
        largest.Prox(spectrum.Values, step, null, changed);
        Vec.Subtract(spectrum.Values, changed, changed);
        spectrum.Compose(changed, u);
        Vec.Subtract(v, u, u);
    }

    /// <summary>Only the top eigenvector is offered, which overlooks nothing if its eigenvalue leads by eta.</summary>
    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        double top = Gradient(x, slope);
        double second = changed.Length > 1 ? spectrum.Values[^2] : double.NegativeInfinity;
        return top - second > eta;
    }

    private protected override void Prepare(Binding binding)
    {
        int n = MatrixArgument.OrderOf(this);
        spectrum = new(n);
        largest = Support.LargestEntry.Bind(new(new Shape(n)));
        changed = new double[n];
    }
}
