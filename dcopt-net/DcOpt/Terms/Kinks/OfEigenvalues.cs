namespace DcOpt;

/// <summary>
/// A convex, symmetric function of the eigenvalues of the symmetric part of a square matrix; its prox acts on them
/// alone (Lewis 1996).
/// </summary>
/// <param name="function">The function of the eigenvalues.</param>
internal sealed class OfEigenvalues(Term function) : Term, IMaxOfPieces
{
    private Term inner = null!;
    private SymmetricSpectrum spectrum = null!;
    private KinkDetector kinks = null!;
    private double[] changed = [];

    internal override Traits Traits => function.Traits & (Traits.ConvexFunction | Traits.Prox | Traits.MaxOfAffine);

    internal override double Value(ReadOnlySpan<double> x)
    {
        spectrum.Decompose(x);
        return inner.Value(spectrum.Values);
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        spectrum.Decompose(x);
        double value = inner.Gradient(spectrum.Values, changed);
        spectrum.Compose(changed, gradient);
        return value;
    }

    // The skew part of v is left as it is.
    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        spectrum.Decompose(v);
        inner.Prox(spectrum.Values, step, null, changed);
        Vec.Subtract(spectrum.Values, changed, changed);
        spectrum.Compose(changed, u);
        Vec.Subtract(v, u, u);
    }

    /// <summary>Only the usual subgradient is offered, which overlooks nothing away from kinks.</summary>
    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope)
    {
        Gradient(x, slope);
        kinks.WasAsked = false;
        return inner.ChoosePiece(spectrum.Values, eta, kinks, changed) && !kinks.WasAsked;
    }

    private protected override void Prepare(Binding binding)
    {
        int n = MatrixArgument.OrderOf(this);
        (spectrum, kinks) = (new(n), new());
        inner = function.Bind(new(new Shape(n)));
        changed = new double[n];
    }
}
