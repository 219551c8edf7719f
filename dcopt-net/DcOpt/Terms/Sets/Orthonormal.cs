namespace DcOpt;

/// <summary>Matrices with orthonormal columns, xᵀx = I. A vector counts as one column.</summary>
public sealed class Orthonormal : Indicator, IComplexForm
{
    private Decompositions algebra = null!;
    private ThinSvd svd = null!;
    private double[] matrix = [], left = [], values = [], right = [];

    internal override Traits Traits => Traits.Set | Traits.Prox;

    Term IComplexForm.OnPairs() => new ComplexOrthonormal();

    // The polar factor UVᵀ (Fan and Hoffman 1955). Where the rank falls short, any completion of U is as near.
    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        int columns = values.Length, rows = Size / columns;
        double largest = Vec.MaxAbs(v);
        if (!(largest > 0 && double.IsFinite(largest)))
        {
            u.Fill(largest == 0 ? 0 : double.NaN);
            for (int j = 0; j < columns; j++)
                u[j * columns + j] += 1;
            return;
        }

        System.Numerics.Tensors.TensorPrimitives.Divide(v, largest, matrix);
        svd.Decompose(matrix, rows, columns, left, values, right);
        algebra.Multiply(left, false, right, false, rows, columns, columns, u);
    }

    private protected override void Prepare(Binding binding)
    {
        Require.That(
            Shape.Rank < 2 || (Shape.Extents is [int rows, int width] && rows >= width),
            $"{Name} needs a matrix with no more columns than rows, but its argument has shape {Shape}.");
        int columns = Shape.Rank == 2 ? Shape.Extents[1] : 1;
        algebra = new();
        svd = new(algebra);
        (matrix, left) = (new double[Size], new double[Size]);
        (values, right) = (new double[columns], new double[columns * columns]);
    }
}
