namespace DcOpt.Tests;

/// <summary>
/// A term and its formula, written out without the library. Its variable is a 3-vector or a 2 by 2 matrix.
/// </summary>
internal sealed record Specimen(Term Term, Func<double[], double> Formula, bool IsMatrix = false)
{
    public Shape Shape => IsMatrix ? new(2, 2) : new(3);

    /// <summary>For a term with a domain, a point far inside it, about which it is differentiated.</summary>
    public double[]? Inside { get; init; }

    public static Specimen operator +(Specimen left, Specimen right) =>
        new(left.Term + right.Term, x => left.Formula(x) + right.Formula(x), left.IsMatrix || right.IsMatrix);

    public static Specimen operator *(double weight, Specimen right) =>
        right with { Term = weight * right.Term, Formula = x => weight * right.Formula(x) };

    public double[] MovedInside(double[] x) => Inside?.Plus(0.25, x) ?? x;

    public Term Bind() => Term.Bind(new(Shape));
}
