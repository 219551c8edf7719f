namespace DcOpt;

/// <summary>The largest eigenvalue of the symmetric part of a square matrix.</summary>
public sealed class MaxEigenvalue : Term, IMaxOfPieces, IComplexForm
{
    private Term largest = null!;

    internal override Traits Traits => Traits.ConvexFunction | Traits.Prox | Traits.MaxOfAffine;

    Term IComplexForm.OnPairs() => new RealEmbedding(this, 1);

    internal override double Value(ReadOnlySpan<double> x) => largest.Value(x);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient) => largest.Gradient(x, gradient);

    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u) =>
        largest.Prox(v, step, box, u);

    bool IMaxOfPieces.ChoosePiece(ReadOnlySpan<double> x, double eta, PieceJudge judge, Span<double> slope) =>
        largest.ChoosePiece(x, eta, judge, slope);

    private protected override void Prepare(Binding binding)
    {
        var function = new BlockMax(1, MatrixArgument.OrderOf(this));
        largest = new OfEigenvalues(function).Bind(new(Shape));
    }
}
