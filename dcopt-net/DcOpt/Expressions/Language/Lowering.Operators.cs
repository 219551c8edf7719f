namespace DcOpt.Modelling;

// Products with constant matrices.
internal sealed partial class Lowering
{
    // A matrix with at most so many entries is written into the forms, which costs less than an atom.
    private const int MaxWrittenEntries = 256;

    // Each view of a matrix is made once, so that equal products are one atom.
    private readonly Dictionary<(LinearOperator, Variant, int), LinearOperator> views = [];
    private readonly Dictionary<(nint, nint, int, int, bool), LinearOperator> denseMatrices = [];
    private readonly Dictionary<LinearOperator, AffineForm> writtenMatrices = [];

    private enum Variant
    {
        Adjoint,
        OnComplex,
        Columnwise,
    }

    private static bool IsSmall(long entries, int rows, int columns) =>
        entries <= MaxWrittenEntries || rows == 1 || columns == 1;

    private static LinearOperator Adjoint(LinearOperator matrix)
    {
        LinearOperator adjoint = matrix.IsExplicit
            ? matrix.Transposed()
            : LinearOperator.FromProducts(matrix.Columns, matrix.Rows, matrix.MultiplyTransposed, matrix.Multiply);
        if (!matrix.IsExplicit)
            adjoint.RoundsToSingles = matrix.RoundsToSingles;
        return matrix.RangeWidth == 2 ? adjoint.MarkedComplex() : adjoint;
    }

    /// <summary>The rows of a stored matrix, as a form whose slots are its columns.</summary>
    private AffineForm RowsOf(LinearOperator matrix)
    {
        if (writtenMatrices.TryGetValue(matrix, out AffineForm? known))
            return known;
        var writer = new FormWriter(matrix.Rows, matrix.StoredEntries);
        int written = 0;
        foreach (var (row, column, value) in matrix.Entries().OrderBy(entry => entry.Row))
        {
            for (; written < row; written++)
                writer.EndRow();
            writer.Add(column, value);
        }

        for (; written < matrix.Rows; written++)
            writer.EndRow();
        return writtenMatrices[matrix] = writer.Finish();
    }

    private Entries MultiplyInPlace(Expression node, Entries array)
    {
        var matrix = (LinearOperator)node.Data!;
        Lines lines = node.Parameters is [int axis]
            ? Lines.Along(node.Operands[0].Shape.Extents, axis)
            : new(1, array.Count, 1);
        return node.Operation == Operation.Premultiply ? Left(matrix, lines, array) : Right(matrix, lines, array);
    }

    /// <summary>Each line times the matrix, which is the conjugate of the adjoint times the line's conjugate.</summary>
    private Entries Right(LinearOperator matrix, Lines lines, Entries array)
    {
        LinearOperator adjoint = View(Known(matrix), Variant.Adjoint);
        return matrix.RangeWidth == 1
            ? Left(adjoint, lines, array)
            : Left(adjoint, lines, array.Conjugate()).Conjugate();
    }

    /// <summary>The matrix times each line.</summary>
    private Entries Left(LinearOperator matrix, Lines lines, Entries array)
    {
        bool isReal = matrix.DomainWidth == 1 && matrix.RangeWidth == 1;
        Lines ofDoubles = lines with { Inner = lines.Inner * array.Width };
        if (isReal && matrix.IsExplicit && IsSmall(matrix.StoredEntries, matrix.Rows, matrix.Columns))
            return array with { Form = Combine(RowsOf(Known(matrix)), ofDoubles, array.Form) };
        matrix = isReal && array.IsComplex ? View(Known(matrix), Variant.OnComplex) : Known(matrix);
        int count = lines.Outer * lines.Inner, height = matrix.Rows / matrix.RangeWidth;
        AffineForm columns = Swap(array, 1, lines.Outer, lines.Length).Promoted(matrix.DomainWidth == 2).Form;
        var product = new Op.Operator(count == 1 ? matrix : View(matrix, Variant.Columnwise, count));
        return Swap(new(Apply(product, columns), matrix.RangeWidth == 2), 1, height, lines.Outer);
    }

    /// <summary>A matrix that is given by its rows, times each line.</summary>
    private AffineForm Combine(AffineForm matrix, Lines lines, AffineForm array)
    {
        long count = (long)lines.Outer * lines.Inner;
        if (count == 1)
            return graph.Combine(matrix, array);
        var writer = new FormWriter(count * matrix.Size, count * matrix.Count);
        for (int line = 0; line < lines.Outer * matrix.Size; line++)
        {
            var (outer, row) = Math.DivRem(line, matrix.Size);
            for (int inner = 0; inner < lines.Inner; inner++)
            {
                for (int place = matrix.Start(row); place < matrix.Start(row + 1); place++)
                    writer.Add((outer * lines.Length + matrix.Slot(place)) * lines.Inner + inner, matrix.Weight(place));
                writer.EndRow();
            }
        }

        return graph.Combine(writer.Finish(), array);
    }

    /// <summary>The first view of the same dense matrix. An array makes a new one at each conversion.</summary>
    private unsafe LinearOperator Known(LinearOperator matrix)
    {
        if (!matrix.HasDenseLines)
            return matrix;
        nint first = (nint)matrix.Line(0), second = (nint)matrix.Line(1);
        var key = (first, second, matrix.Rows, matrix.Columns, matrix.HasContiguousColumns);
        return denseMatrices.TryAdd(key, matrix) ? matrix : denseMatrices[key];
    }

    private LinearOperator View(LinearOperator matrix, Variant variant, int count = 0)
    {
        if (views.TryGetValue((matrix, variant, count), out LinearOperator? known))
            return known;
        return views[(matrix, variant, count)] = variant switch
        {
            Variant.Adjoint => Adjoint(matrix),
            Variant.OnComplex => matrix.OnComplex(),
            _ => new Columnwise(matrix, count, stacksProducts: false),
        };
    }
}
