using System.Runtime.CompilerServices;

namespace DcOpt.Modelling;

// The functions of whole arrays and of matrices.
public static partial class Functions
{
    /// <summary>Joins arrays along an axis that they have.</summary>
    public static Expression Concatenate(IEnumerable<Expression> parts, int axis = 0)
    {
        ArgumentNullException.ThrowIfNull(parts);
        return Nodes.Concatenate([.. parts], axis);
    }

    /// <summary>Joins arrays of one shape along a new axis.</summary>
    public static Expression Stack(IEnumerable<Expression> parts, int axis = 0)
    {
        ArgumentNullException.ThrowIfNull(parts);
        Expression[] all = [.. parts];
        Expression Widened(Expression part)
        {
            ReadOnlySpan<int> extents = Nodes.Present(part).Shape.Extents;
            int at = axis < 0 ? axis + extents.Length + 1 : axis;
            Require.That(at >= 0 && at <= extents.Length, "axis must be an axis of the result.");
            return part.Reshape([.. extents[..at], 1, .. extents[at..]]);
        }

        return Concatenate(all.Select(Widened), axis).Spelled($"Stack([{{*}}], {axis})", all);
    }

    /// <summary>Each entry less the one before it along an axis.</summary>
    public static Expression Diff(Expression x, int axis = -1) =>
        (Part(x, axis, 1..) - Part(x, axis, ..^1)).Spelled($"Diff({{0}}, {axis})", x);

    /// <summary>The entries moved so many places along an axis. Those that leave come back at the other end.</summary>
    public static Expression Roll(Expression x, int shift, int axis = -1)
    {
        int length = Nodes.Present(x).Shape.Extents[Nodes.Axis(x, axis)];
        int moved = (int)((shift % length + (long)length) % length);
        Expression[] parts = moved == 0 ? [x] : [Part(x, axis, ^moved..), Part(x, axis, ..^moved)];
        return Concatenate(parts, axis).Spelled($"Roll({{0}}, {shift}, {axis})", x);
    }

    /// <summary>The running sums along an axis.</summary>
    public static Expression CumSum(Expression x, int axis = -1) => Nodes.Along(Operation.CumSum, x, axis);

    /// <summary>The entries in rising order along an axis.</summary>
    public static Expression Sort(Expression x, int axis = -1) => Nodes.Along(Operation.Sort, x, axis);

    /// <summary>The discrete Fourier transform along these axes; by default the last.</summary>
    public static Expression Fft(Expression x, params ReadOnlySpan<int> axes) =>
        Nodes.Along(Operation.Fft, x, axes.IsEmpty ? [-1] : axes);

    /// <summary>The inverse of <see cref="Fft"/>, with its factor 1/n.</summary>
    public static Expression Ifft(Expression x, params ReadOnlySpan<int> axes) =>
        Nodes.Along(Operation.Ifft, x, axes.IsEmpty ? [-1] : axes);

    /// <summary>
    /// The norm of all entries, or along an axis. A matrix counts as one vector; for its nuclear and spectral norms
    /// take the sum and the first of <see cref="Svdvals"/>.
    /// </summary>
    /// <param name="x">The array.</param>
    /// <param name="order">A positive number, or infinity.</param>
    /// <param name="axis">The axis to remove; null for all.</param>
    /// <param name="keepDims">Whether removed axes stay, with extent 1.</param>
    public static Expression Norm(Expression x, double order = 2, int? axis = null, bool keepDims = false)
    {
        Require.That(order > 0, "order must be above 0.");
        Expression norm = order switch
        {
            1 => Abs(x).Sum(axis, keepDims),
            2 => Nodes.Present(x).Reduce(Operation.Norm, axis, keepDims),
            double.PositiveInfinity => Abs(x).Max(axis, keepDims),
            _ => Power(Power(Abs(x), order).Sum(axis, keepDims), 1 / order),
        };
        string ofOrder = order == 2 ? "" : $", {Require.Text(order)}", ofAxis = axis is null ? "" : $", axis: {axis}";
        return norm.Spelled($"Norm({{0}}{ofOrder}{ofAxis})", x);
    }

    /// <summary>The product of vectors, of matrices or of stacks of matrices.</summary>
    [OverloadResolutionPriority(-1)]
    public static Expression MatMul(Expression left, Expression right) => Nodes.MatMul(left, right);

    /// <summary>The product with a matrix on the left, which is read in place.</summary>
    public static Expression MatMul(LinearOperator matrix, Expression right) => Nodes.Premultiply(matrix, right);

    /// <summary>The product with a matrix on the right, which is read in place.</summary>
    public static Expression MatMul(Expression left, LinearOperator matrix) => Nodes.Postmultiply(left, matrix);

    /// <summary>The matrix of the products of each entry of x with each of y.</summary>
    public static Expression Outer(Expression x, Expression y) =>
        (Nodes.Present(x).Reshape(-1, 1) * Nodes.Present(y).Reshape(-1)).Spelled("Outer({*})", x, y);

    /// <summary>The diagonal of a matrix, or the diagonal matrix of a vector.</summary>
    public static Expression Diag(Expression x)
    {
        if (Nodes.Present(x).Shape.Extents is [int rows, int columns])
            return Nodes.View(x, new(0, [Math.Min(rows, columns)], [columns + 1])).Spelled("Diag({0})", x);
        Require.That(x.Shape.Rank == 1, $"x must be a vector or a matrix, got shape {x.Shape}.");
        return (Identity(x.Shape.Size) * x).Spelled("Diag({0})", x);
    }

    /// <summary>The sum of the diagonal of a matrix.</summary>
    public static Expression Trace(Expression matrix)
    {
        Require.That(Nodes.Present(matrix).Shape.Rank == 2, $"matrix must have 2 axes, got shape {matrix.Shape}.");
        return Diag(matrix).Sum().Spelled("Trace({0})", matrix);
    }

    /// <summary>The solution x of matrix·x = right.</summary>
    public static Expression Solve(Expression matrix, Expression right) => Nodes.Solve(matrix, right);

    /// <summary>The inverse.</summary>
    public static Expression Inv(Expression matrix) =>
        Solve(matrix, Identity(Nodes.Order(Operation.Solve, matrix))).Spelled("Inv({0})", matrix);

    /// <summary>log|det matrix|.</summary>
    public static Expression LogDet(Expression matrix) => Nodes.OfMatrix(Operation.LogDet, matrix);

    /// <summary>The eigenvalues, in rising order, of the symmetric matrix with this lower triangle.</summary>
    public static Expression Eigvalsh(Expression matrix) => Nodes.OfMatrix(Operation.Eigvalsh, matrix);

    /// <summary>The singular values, in falling order.</summary>
    public static Expression Svdvals(Expression matrix) => Nodes.OfMatrix(Operation.Svdvals, matrix);

    private static Expression Part(Expression x, int axis, Range range) =>
        Subscript.Select(x, [.. Enumerable.Repeat<Subscript>(.., Nodes.Axis(x, axis)), range]);

    private static Expression Identity(int order) => Nodes.Constant(Lowering.Identity(order), new(order, order), false);
}
