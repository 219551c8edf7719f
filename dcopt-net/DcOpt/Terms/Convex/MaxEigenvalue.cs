namespace DcOpt;

/// <summary>The largest eigenvalue of the symmetric part of a square matrix.</summary>
public sealed class MaxEigenvalue : Term, IMaxOfPieces
{
    private SymmetricSpectrum spectrum = null!;
    private Term largest = null!;
    private double[] changed = [];

    internal override Traits Traits => Traits.ConvexFunction | Traits.Prox | Traits.MaxOfAffine;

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

    // Only the top eigenvalues are lowered; the skew part is no concern of this term.
    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        spectrum.Decompose(v);
        largest.Prox(spectrum.Values, step, null, changed);
        Vec.Subtract(spectrum.Values, changed, changed);
        spectrum.Compose(changed, u);
        Vec.Subtract(v, u, u);
    }

    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope) =>
        Gradient(x, slope) - (changed.Length > 1 ? spectrum.Values[^2] : double.NegativeInfinity) > eta;

    private protected override void Prepare(Binding binding)
    {
        int n = Psd.OrderOf(this);
        (spectrum, largest, changed) = (new(n), Support.LargestEntry.Bind(new(new Shape(n))), new double[n]);
    }
}
