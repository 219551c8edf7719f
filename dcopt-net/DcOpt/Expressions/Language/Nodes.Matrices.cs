namespace DcOpt.Modelling;

// The operations on matrices, which lie along the last two axes of a stack.
internal static partial class Nodes
{
    /// <summary>A vector is a row on the left and a column on the right.</summary>
    public static Expression MatMul(Expression left, Expression right)
    {
        ReadOnlySpan<int> a = Present(left).Shape.Extents, b = Present(right).Shape.Extents;
        if (a.IsEmpty || b.IsEmpty || a[^1] != Height(b))
            throw new ArgumentException($"Shapes {left.Shape} and {right.Shape} have no matrix product.");
        Shape stack = Broadcast(new(Stack(a)), new(Stack(b)));
        var shape = new Shape([.. stack.Extents, .. a[Stack(a).Length..^1], .. Columns(b)]);
        return new(Operation.MatMul, shape, left.IsComplex || right.IsComplex, left, right);
    }

    public static Expression Solve(Expression matrix, Expression right)
    {
        if (Present(matrix).IsComplex || Present(right).IsComplex)
            throw NeedsReal(Operation.Solve);
        int order = Order(Operation.Solve, matrix);
        if (right.Shape.Rank == 0 || Height(right.Shape.Extents) != order)
            throw new ArgumentException($"solve has shape {matrix.Shape} on the left, but {right.Shape} on the right.");
        return new(Operation.Solve, MatMul(matrix, right).Shape, false, matrix, right);
    }

    /// <summary>The log-determinant, the eigenvalues or the singular values.</summary>
    public static Expression OfMatrix(Operation operation, Expression matrix)
    {
        ReadOnlySpan<int> extents = Present(matrix).Shape.Extents;
        if (extents.Length < 2)
            throw new ArgumentException($"{operation.Name()} needs a matrix, got shape {matrix.Shape}.");
        int count = operation == Operation.Svdvals ? Math.Min(extents[^2], extents[^1]) : Order(operation, matrix);
        Shape shape = operation == Operation.LogDet ? new(Stack(extents)) : new([.. Stack(extents), count]);
        return new(operation, shape, matrix.IsComplex && StaysComplex(operation), matrix);
    }

    /// <summary>matrix @ array. Its parameter is the axis multiplied, unless the array is taken whole.</summary>
    public static Expression Premultiply(LinearOperator matrix, Expression array)
    {
        LinearOperator.Checked(matrix, nameof(matrix));
        bool isComplex = Present(array).IsComplex || matrix.RangeWidth == 2;
        if (matrix.DomainWidth != matrix.RangeWidth)
        {
            Require.That(matrix.DomainWidth >= array.Width, "The operator needs a real array, but got a complex one.");
            isComplex = matrix.RangeWidth == 2;
        }

        Shape domain = Entries(matrix.Domain, matrix.DomainWidth), range = Entries(matrix.Range, matrix.RangeWidth);
        if (array.Shape.Extents.SequenceEqual(domain.Extents))
            return new(Operation.Premultiply, range, isComplex, array) { Data = matrix };
        int axis = Stack(array.Shape.Extents).Length;
        Shape shape = Multiplied(array, axis, matrix.Columns / matrix.DomainWidth, matrix.Rows / matrix.RangeWidth);
        return new(Operation.Premultiply, shape, isComplex, array) { Data = matrix, Parameters = [axis] };
    }

    /// <summary>array @ matrix.</summary>
    public static Expression Postmultiply(Expression array, LinearOperator matrix)
    {
        LinearOperator.Checked(matrix, nameof(matrix));
        int width = matrix.RangeWidth, axis = Present(array).Shape.Rank - 1;
        Require.That(matrix.DomainWidth == width, "An operator between real and complex arrays must be on the left.");
        Shape shape = Multiplied(array, axis, matrix.Rows / width, matrix.Columns / width);
        return new(Operation.Postmultiply, shape, array.IsComplex || width == 2, array)
        {
            Data = matrix,
            Parameters = [axis],
        };
    }

    /// <summary>The axes before those of the matrices.</summary>
    public static ReadOnlySpan<int> Stack(ReadOnlySpan<int> extents) => extents[..Math.Max(0, extents.Length - 2)];

    public static int Order(Operation operation, Expression matrix) =>
        Present(matrix).Shape.Extents is [.., int rows, int columns] && rows == columns
            ? rows
            : throw new ArgumentException($"{operation.Name()} needs a square matrix, got shape {matrix.Shape}.");

    private static int Height(ReadOnlySpan<int> extents) => extents[Stack(extents).Length];

    private static ReadOnlySpan<int> Columns(ReadOnlySpan<int> extents) => extents[(Stack(extents).Length + 1)..];

    private static Shape Entries(Shape doubles, int width) => width == 2 ? doubles.OfPairs() : doubles;

    /// <summary>The shape once a matrix has turned an axis of one extent into another.</summary>
    private static Shape Multiplied(Expression array, int axis, int from, int to)
    {
        int[] extents = [.. array.Shape.Extents];
        if (extents.Length == 0 || extents[axis] != from)
            throw new ArgumentException($"The matrix takes {from} entries, but the array has shape {array.Shape}.");
        extents[axis] = to;
        return new(extents);
    }
}
