namespace DcOpt;

/// <summary>Products with the Hessian of f at a point, from differences of gradients.</summary>
/// <param name="smooth">f.</param>
/// <param name="x">The point.</param>
/// <param name="gradient">The gradient there.</param>
internal sealed class CurvatureProbe(TermSum smooth, double[] x, double[] gradient)
{
    // Unless f is quadratic, a probe moves x by this share of its size.
    private const double Fraction = 1e-6;

    private const int Seed = 22;

    /// <summary>Whether the Hessian is constant and diagonal.</summary>
    public bool IsDiagonal => smooth.IsDiagonal;

    /// <summary>The c for which the Hessian is c times the identity; NaN if there is none.</summary>
    public double Uniform => smooth.UniformCurvature;

    /// <summary>result = Hv, or zero where that is not finite. v has entries of about 1, and is overwritten.</summary>
    public void Multiply(Span<double> v, Span<double> result)
    {
        double size = Vec.MaxAbs(x), move = (smooth.IsQuadratic ? 1 : Fraction) * (size > 0 ? size : 1);
        Vec.Step(x, move, v, v);
        smooth.GradientAside(v, result);
        Vec.Subtract(result, gradient, result);
        Vec.Scale(1 / move, result);
        if (!Vec.IsFinite(result))
            result.Clear();
    }

    /// <summary>The diagonal of the Hessian where the terms know it, and otherwise its typical entry.</summary>
    public double[] Diagonal(double[] scratch)
    {
        var diagonal = new double[x.Length];
        if (Array.TrueForAll(smooth.Parts, part => part.Term.TryAddDiagonal(x, part.Weight, diagonal)))
        {
            System.Numerics.Tensors.TensorPrimitives.Abs(diagonal, diagonal);
            return diagonal;
        }

        new SplitMix(Seed).Fill(scratch);
        double norm = Vec.Norm(scratch);
        Multiply(scratch, diagonal);
        diagonal.AsSpan().Fill(Vec.Norm(diagonal) / norm);
        return diagonal;
    }
}
